<!DOCTYPE score-timewise [<!ENTITY e "E">]><score-timewise><measure number="1"><part id="P1">
<attributes><divisions>4</divisions><transpose><chromatic>-2</chromatic><octave-change>1</octave-change></transpose></attributes>
<direction><direction-type><metronome><beat-unit>half</beat-unit><per-minute>40</per-minute></metronome></direction-type></direction>
<direction><direction-type><wedge type="crescendo"/></direction-type><offset sound="yes">1</offset></direction>
<note><grace steal-time-following="20"/><pitch><step>&e;</step><alter>-1</alter><octave>5</octave></pitch></note>
<note><pitch><step>C</step><octave>5</octave></pitch><duration>4</duration><notations><arpeggiate/></notations></note>
<note><chord/><pitch><step>G</step><octave>5</octave></pitch><duration>4</duration><notations><arpeggiate/></notations></note>
<direction><direction-type><wedge type="stop"/><dynamics><ff/></dynamics></direction-type></direction>
<backup><duration>4</duration></backup>
<note dynamics="70"><pitch><step>C</step><octave>3</octave></pitch><duration>8</duration><staff>2</staff>
<notations><ornaments><tremolo type="single">3</tremolo></ornaments></notations></note>
</part></measure></score-timewise>
