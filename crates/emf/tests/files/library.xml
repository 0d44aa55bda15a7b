<l:public-library xmlns:l="http://example.org/library">
  <l:book page-count="310" sequel="#//@library/@books.1">Emma</l:book>
  <l:book page-count="90">Ada &amp; Bo</l:book>
  <town-name>Ely</town-name>
</l:public-library>
