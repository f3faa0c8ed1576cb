"""Looking for signs that the data are not what an estimator assumes.

A check fires only if its sign is both significant and large enough to matter, so that neither
little data nor a great deal of it raises a false alarm. Its limits were set so that about one in
200 of the scoreboard's clean data sets draws a warning.
"""
