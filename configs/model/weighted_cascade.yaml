# Independent cascade in which an arc into v has probability 1 / in-degree of v.
name: weighted_cascade
deadline: null
attendance: null
