"""PNG and PDF files, drawn with Matplotlib."""
