Route #1: 5 1 4
Route #2: 6 3 2
Cost: 406.8532663901355
Format: 1
Depots: 1 1
