# Your own network. Only edges is needed: null is worked out from the files (see docs/data.md).
name: file
edges: null  # an edge list, survey, adjacency matrix, workbook or graph file
nodes: null  # a table with a row a person
directed: null
id_column: null
source_column: null  # whose row it is; a list joins columns, such as a first and a last name
target_column: null  # or a survey's columns of friends, as a list
ignore_columns: null  # columns of the table of ties that play no part
nobody: null  # the answers that name nobody, in place of the usual ones; [] for none
matches: null  # the matches.csv of task=match: who is meant by each typed name
format: null  # text, excel, parquet, stata, spss, r, graphml, gml, gexf, pajek, dl, json, mtx, mat or numpy
layout: null  # edges, survey, matrix, adjacency_list, two_mode or bipartite
nodes_layout: null  # people, in_order (row i is vertex i) or groups (a group a line)
weight_column: null  # the column whose 0 means no tie, a list of them, or none
tie_values: null  # the values that are ties, such as [1,2]
within: null  # the column in each of whose values ids start again, or none
group_separator: null  # between several groups in a cell: semicolon, comma, pipe or none
# How the edge table is written.
sheet: null  # a workbook's sheet, or a file in a zip archive
separator: null  # comma, semicolon, tab, pipe, space, or the character itself
encoding: null
header: null  # true or false
skip_rows: null  # lines above the header, or above the data if there is none
header_rows: null  # how many rows the header takes
comment: null  # what starts a comment line: hash, percent, another mark, or none
where: null  # the rows to keep, as in "dataset.where=wave=2"
# The same for the node table.
nodes_sheet: null
nodes_separator: null
nodes_encoding: null
nodes_header: null
nodes_skip_rows: null
nodes_header_rows: null
nodes_comment: null
nodes_where: null
