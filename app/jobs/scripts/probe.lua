-- Does nothing, but is refused whenever a submission would be: out of memory, disk full, replica.

return 1
