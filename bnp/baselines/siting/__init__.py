"""What the methods `savings`, `vns` and `sequential` share (Olsen 2020, chapter 6).

They try millions of blocks, so theirs are rows of arrays and their charging is planned in compiled code.
"""
