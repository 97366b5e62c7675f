"""From an instance to its time-space networks, and from a path in one of them back to a block.

A block is the day's work of one bus, from its pull-out from the depot to its pull-in. A layer is a pair of a depot and
a vehicle type. Each layer has an acyclic time-space network whose paths from source to sink are its blocks. The
layers, the timelines and the aggregation of deadhead arcs follow Kliewer, Mellouli and Suhl (2006), "A time-space
network based exact optimization model for multi-depot bus scheduling", European Journal of Operational Research 175(3).

| modules | hold |
| --- | --- |
| `tables`, `layers`, `amounts` | the instance as arrays, and the numbering of the rows that a block can touch |
| `builder` | a layer's network: its connections, pull-outs and pull-ins |
| `trips`, `stops`, `stations` | the parts of it for trips, for parking and for charging |
| `lanes` | the copies of timelines that model line changes and linked trips |
| `draft` | a network under construction |
| `columns`, `terms` | blocks as columns of the master problem |
| `blocks`, `encoding` | the conversion of a column to a block's activities, and back |
| `export` | the networks as NetworkX graphs |
"""
