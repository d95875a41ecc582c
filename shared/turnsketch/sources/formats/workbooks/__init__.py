"""The steps by which a workbook becomes a table: check its package, parse it, choose a sheet, find the table on it."""
