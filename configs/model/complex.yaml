# Complex contagion: each arc is live with chance p, and a person adopts once enough live arcs
# from adopters lead to them.
name: complex
p: 0.1
# A count; a share of the people with a tie to them, if below 1; or a node column of either.
threshold: 2
column: null
counts: false
deadline: null
attendance: null
