Creator "gt"
graph [
  directed 1
  node [ id 1 label "Ann" type "Student" born "2001-03-04" ]
  node [ id 2 label "Logic" type "Course" graphics [ x 1.5 y -2. ] ]
  edge [ source 1 target 2 label "takes" mark 1.30 ]
]
