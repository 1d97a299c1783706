<?xml version="1.0" encoding="UTF-8"?>
<!-- Made-up records of solved structures. -->
<structures>
  <structure id="9XK1"><resolution>1.9</resolution></structure>
  <structure id="9XK2"><resolution>2.1</resolution></structure>
  <structure id="9XO1"><resolution>2.8</resolution></structure>
</structures>
