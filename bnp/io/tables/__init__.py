"""An instance as tables: a folder of CSV files, a workbook or pandas frames."""
