"""The one reader of MATLAB text, for data files and for the code around a model.

``lexer`` and ``parser`` give a ``tree``, which a ``machine`` interprets within the ``limits``. Nothing is
handed to MATLAB, Python or a shell, and no file is written. What lies outside the subset gives an
``Unknown`` value, which carries its reason and matters only if it is used.
"""
