Route #1: 5
Route #2: 3 2 1
Route #3: 4
Cost: 166.9433279346479
Format: 1
Depots: 2 3 4
Load #1: 1
Load #2: 1 1 1
Load #3: 1
