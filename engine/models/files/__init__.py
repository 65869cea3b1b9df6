"""This package turns a user's TOML model file into a model. The file's text is parsed and is never executed.

`declarations` reads the file's entries, `syntax` parses each formula into a tree, and `semantics` translates the tree
into an expression graph. `equations` assembles those graphs, and `user_model` presents them as a `Model`. `unparse` and
`as_file` go the other way, from a model to a file. docs/reference/model-files.md describes the format.
"""
