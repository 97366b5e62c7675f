"""DEPOPT: a depot's grid connection, chargers, batteries and charging times.

There is one SCIP MIP for each charger type. Binaries pick the battery and the linear piece of each outing's curves, so
every SoC is exact. The MIP is first solved on half-hour intervals. That is a relaxation, and it bounds the charger
type. Its batteries and pieces are then fixed on the exact intervals to give a plan. Types whose bound is still too low
get the whole exact MIP.

A transportation LP then moves charging between intervals of equal price so that buses take turns. McNaughton's
wrap-around rule turns the intervals' totals into sessions. The number of sessions is kept low, but not minimised.

Against section 3 of the PLATON report ("the paper"):

- Buses are "fully charged" in the morning, but assumption 4b, (17) and (22) leave the first SoC free. Here: it is free.
  `start_full` gives the other reading.
- The cost (13) bills a constant rate for each battery and charger. Here: as printed.
- Its wear is the reciprocal of a convex cycle life, which need not be convex. Here: where it is not, binaries keep the
  cost exact.
- (17), which restores the first SoC, starts the last stay from the SoC at departure. Here: it starts from the SoC at
  arrival, as the other stays do in (16). The index is taken as a misprint.
- (23) and (24) bound the charging times. Here: they follow from the bounds on SoC, (21) and (22).
- (25) limits the charging time in an interval by the power supplied. Here: a running charger counts with its nominal
  power.
- Assumption 3b has every battery last a day. Here: it must last each outing.
- Assumption 9b has buses change in no time. Here: as printed.
- Routes and bus types are input. Here: they enter only through each outing's discharge and each bus's `batteries`.
"""
