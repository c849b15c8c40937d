package nitronode

import (
	"strings"

	"mayfly/internal/input"
	"mayfly/internal/text"
	"mayfly/session/provider"
)

func (s state) powers() (p provider.Preview) {
	if len(s.Assets) > 0 {
		p.Powers = append(p.Powers, "move any amount of "+strings.Join(s.Assets, ", ")+" to any address or app session, and open, withdraw from or close its channels: no cap")
		p.Warnings = append(p.Warnings, "No cap: whoever holds this key can spend all of those assets until it ends.")
	}
	if len(s.Apps) > 0 {
		p.Powers = append(p.Powers, "sign for app sessions of "+strings.Join(s.Apps, ", ")+", and so pay out all that is in them: no cap")
	}
	for _, id := range s.AppSessions {
		p.Powers = append(p.Powers, "sign for app session "+text.Short(id)+", and so pay out all that is in it: no cap")
	}
	return p
}

func preview(r provider.Request) provider.Preview {
	p := state{Assets: r.Permissions, Apps: input.Words(r.App), AppSessions: input.Words(r.Options[termAppSession])}.powers()
	if len(p.Powers) == 0 {
		p.Powers = []string{"do nothing yet: it needs an asset or an application"}
	}
	return p
}
