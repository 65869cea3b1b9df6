"""This package draws figures with matplotlib, for PNG, SVG and PDF files and for plotting from Python.

`sheet` arranges the panels and letters them, and `layout` places them. `layers` draws what is in a panel, and `panel`
what surrounds it, with `axis` and `wording`. matplotlib is optional and slow to import, so this package is imported
only when a picture is wanted.
"""
