"""A table's one way from bytes to codes, at every size.

1. `files` chooses a reader by the first bytes. `archives` unpacks, and `textfile` decodes.
2. `delimited` finds the separator in the first lines, and `header` the names. Arrow then splits
   all lines into text cells (`splitting`). `rows` and `totals` drop the rows that are no data, and
   `collecting` gathers the others. `arff_file`, `excel`, `folder` and `frames` are the other
   readers. Each returns a `Table`, whose text columns are `Texts`.
3. `meaning` decides from a column's distinct cells whether it holds numbers, dates, booleans or
   words, with the help of `numbers` and `dates`. `column_reader` lets one column settle what
   another leaves open, such as the decimal mark.
4. `coding` sorts a column's distinct values, and gives each row the position of its own.

`new_rows` sends the rows that a result is applied to the same way, with the decisions that were
made for the mined table.
"""
