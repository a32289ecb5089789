<score-partwise><part id="P1">
<measure number="0" implicit="yes"><attributes><divisions>2</divisions><time><beats>3</beats><beat-type>4</beat-type></time></attributes>
<sound tempo="90"/><note><pitch><step>G</step><octave>4</octave></pitch><duration>2</duration></note></measure>
<measure number="1"><barline location="left"><repeat direction="forward"/></barline><sound segno="a"/>
<note><pitch><step>C</step><octave>5</octave></pitch><duration>6</duration><tie type="start"/></note><sound tocoda="b"/></measure>
<measure number="2"><barline location="left"><ending number="1, 2" type="start"/></barline>
<note><pitch><step>C</step><octave>5</octave></pitch><duration>6</duration><tie type="stop"/></note>
<barline><ending number="1, 2" type="stop"/><repeat direction="backward" times="3"/></barline></measure>
<measure number="3"><barline location="left"><ending number="3" type="start"/></barline>
<note><rest/><duration>6</duration></note><sound dalsegno="a"/></measure>
<measure number="4"><sound coda="b"/><forward><duration>6</duration></forward></measure>
</part></score-partwise>
