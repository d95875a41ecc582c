"""What Parquet, Arrow and data frames share: tables that store each column with a type.

polars reads the usual types, and is quicker at it. pyarrow reads the others, and is imported only for them.
"""
