# Independent cascade: each arc passes the message on with probability p, or with its column's.
name: ic
# A list, such as [0.02,0.05,0.2], asks for one answer that is good at each.
p: 0.1
column: null
counts: false
deadline: null
attendance: null
