# Independent cascade: each arc passes the message on with probability p, or with its column's.
name: ic
p: 0.1
column: null
counts: false
deadline: null
attendance: null
