"""The options of every command. Each is declared once, as a field of a class in this package.

The Python function, its docstring, the command line, the app's forms and the notebook's window are
all made from that declaration. Nothing here imports a numerical library.
"""
