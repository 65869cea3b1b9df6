"""This package turns results into pictures.

`views` makes a `Figure` from a result, and `live` makes one from a run that is being played. A figure is in the data's
own units. `draw` renders it for a terminal, and `publication` renders it with matplotlib.
"""
