# A tour of the demo. With mayfly on your PATH, record it with: vhs demo.tape
Output demo.gif
Require mayfly

Set FontSize 16
Set Width 1800
Set Height 800
Set TypingSpeed 80ms

Type "mayfly demo"
Enter
Wait+Screen@60s /lingering/
Sleep 3s
Down 2
Sleep 2s

# What a Filecoin key may do, preset by preset.
Type "n"
Wait+Screen /which account/
Enter
Wait+Screen /choose full/
Tab 2
Sleep 3s
Down
Space
Wait+Screen /Destroys data/
Sleep 3s
Escape
Wait+Screen /Sessions/

# Grant a key that may spend 10 usdc in the next 8 hours.
Type "n"
Wait+Screen /which account/
Down
Sleep 1s
Enter
Wait+Screen /asset=amount/
Type "Poker"
Tab
Right
Sleep 1s
Tab
Down
Type "10"
Wait+Screen /up to 10 usdc/
Sleep 3s
Enter
Wait+Screen /yes, grant/
Sleep 3s
Type "y"
Wait+Screen /Granted Poker.*run a program/
Sleep 2s
Enter
Wait+Screen /0 of 10 usdc/

# Spend with it.
Type "s"
Wait+Screen /Amount/
Type "8"
Enter
Wait+Screen /yes, spend/
Sleep 2s
Type "y"
Wait+Screen /8 usdc sent/
Sleep 1s
Enter
Wait+Screen /8 of 10 usdc/
Sleep 2s

# Hit the cap.
Type "s"
Wait+Screen /Amount/
Type "5"
Enter
Wait+Screen /yes, spend/
Sleep 2s
Type "y"
Wait+Screen /refused.*insufficient/
Sleep 3s
Enter

# Revoke it, and see the service refuse it.
Type "x"
Wait+Screen /yes, revoke/
Sleep 2s
Type "y"
Wait+Screen /1 key confirmed dead/
Sleep 2s
Enter
Wait+Screen /Poker.*revoked/
Type "s"
Wait+Screen /Amount/
Type "1"
Enter
Wait+Screen /yes, spend/
Type "y"
Wait+Screen /refused/
Sleep 3s
Enter

# Revoke everything, on every service.
Type "X"
Wait+Screen /yes, revoke/
Sleep 4s
Type "y"
Wait+Screen /keys confirmed dead/
Sleep 4s
Enter
Wait+Screen / 1 live .1 Mayfly's own/
Sleep 2s
Type "q"
