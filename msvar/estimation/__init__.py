"""From a specification to labelled posterior draws and their evidence."""
