"""What the methods `savings`, `vns` and `sequential` share (Olsen 2020, chapter 6).

They try millions of blocks, so theirs are rows of arrays and their charging is planned in compiled code.

`savings`, `vns` and `sequential` plan each block that they try in the same way. In each gap the bus goes straight on,
parks, or charges: at any open station, or at a new one at either end of the gap or at its depot. Of the ways through
the block so far, six are kept that no other beats in both cost and charge. Among equal plans that with fewer sessions
and busier stations wins. A session takes the first stretch in which a charger is free for long enough, or else the
longest, and lasts until the battery is full or the stretch ends. Each depot and vehicle type is tried.

A bus beyond a fleet limit, or a trip without a legal block, costs a penalty. Only a schedule without either is
returned; otherwise the status is `unknown`.
"""
