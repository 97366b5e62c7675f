import os
from bnp.model.fields import Record
class Tuning(Record):
    pass
def P(k,d): return type(d)(os.environ.get(k,d))
