"""CSV files and Excel workbooks. Each table is told by its header, whatever its file or sheet is called."""
