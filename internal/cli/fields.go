package cli

import (
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"mayfly/session"
)

// fieldFlags are the flags made from every protocol's fields of one sort.
type fieldFlags struct {
	set   *pflag.FlagSet
	names []string
}

// termHelp words the terms whose meaning varies by protocol.
var termHelp = session.Values{
	session.TermTTL:        "lifetime: a `duration` such as 90m or 7d, or a date (default 1h; Turnkey 15m)",
	session.TermLabel:      "a `name` for the key",
	session.TermPermission: "a `permission`, preset or asset that the key may use; repeat for more",
	session.TermAllow:      "an allowance, as `asset=amount`; repeat for more",
	session.TermApp:        "the application or dapp that the key is for, by `name`",
	session.TermFund:       "send the key this `amount` of the chain's coin for gas",
	session.TermKey:        "authorise this `address`, whose secret lives elsewhere",
}

func (a *app) fieldFlags(cmd *cobra.Command, of func(session.Protocol) []session.Field) *fieldFlags {
	flags := &fieldFlags{set: cmd.Flags()}
	for _, p := range a.protocols {
		for _, f := range of(p) {
			help := termHelp[f.Name]
			if known := flags.set.Lookup(f.Name); known != nil {
				if help == "" {
					known.Usage = strings.Replace(known.Usage, ": ", ", "+p.Name+": ", 1)
				}
				continue
			}
			if help == "" {
				help = p.Name + ": " + f.Help
			}
			var values []string
			for _, c := range f.Choices {
				values = append(values, c.Value)
			}
			switch f.Kind {
			case session.FieldList:
				flags.set.StringArray(f.Name, nil, help)
			case session.FieldToggle:
				flags.set.Bool(f.Name, false, help)
			case session.FieldChoice:
				flags.set.String(f.Name, "", help+" ("+strings.Join(values, ", ")+")")
			default:
				if f.Name == session.TermPermission || f.Name == session.TermAllow || f.Name == session.TermApp {
					flags.set.StringArray(f.Name, nil, help) // a list on some other protocol
				} else {
					flags.set.String(f.Name, "", help)
				}
			}
			_ = cmd.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
			flags.names = append(flags.names, f.Name)
		}
	}
	return flags
}

// values returns the flags that were given.
func (f *fieldFlags) values() session.Values {
	values := session.Values{}
	for _, name := range f.names {
		flag := f.set.Lookup(name)
		if !flag.Changed {
			continue
		}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values[name] = strings.Join(list.GetSlice(), " ")
		} else if value := flag.Value.String(); flag.Value.Type() != "bool" || value != strconv.FormatBool(false) {
			values[name] = value
		}
	}
	return values
}

func terms(p session.Protocol) []session.Field { return p.Terms }

func settings(p session.Protocol) []session.Field { return p.Settings }
