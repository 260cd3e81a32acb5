"""Tables and sentences, as console text, HTML, Markdown, CSV and LaTeX."""
