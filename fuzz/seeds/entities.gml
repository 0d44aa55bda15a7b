# a comment
graph [ name "roads" node [ id -1 label "K&ouml;ln &quot;K&quot;" ] ]
