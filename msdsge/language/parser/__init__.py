"""The grammar of a .mod file, once its macros are expanded."""
