Route #1: 8
Route #2: 3 1
Cost: 43
Format: 1
Depots: 1 2
Covers #1: 2
Covers #2: - -
