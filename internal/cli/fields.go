package cli

import (
	"cmp"
	"slices"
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
			if !slices.Contains(flags.names, f.Name) {
				flags.names = append(flags.names, f.Name)
				a.declare(cmd, f.Name, of)
			}
		}
	}
	return flags
}

// declare adds the one flag that serves every protocol's field of that name.
func (a *app) declare(cmd *cobra.Command, name string, of func(session.Protocol) []session.Field) {
	var helps, choices []string
	kind := session.FieldText
	for _, p := range a.protocols {
		for _, f := range of(p) {
			if f.Name != name || f.Refused != "" {
				continue
			}
			for _, c := range f.Choices {
				choices = append(choices, c.Value)
			}
			if f.Kind == session.FieldChoice {
				f.Help += " (" + strings.Join(choices, ", ") + ")"
			}
			if f.Kind == session.FieldList || f.Kind == session.FieldToggle {
				kind = f.Kind
			}
			if last := len(helps) - 1; last >= 0 && strings.HasSuffix(helps[last], ": "+f.Help) {
				helps[last] = strings.Replace(helps[last], ": ", ", "+p.Name+": ", 1)
			} else {
				helps = append(helps, p.Name+": "+f.Help)
			}
		}
	}
	switch help := cmp.Or(termHelp[name], strings.Join(helps, "\n")); kind {
	case session.FieldList:
		cmd.Flags().StringArray(name, nil, help)
	case session.FieldToggle:
		cmd.Flags().Bool(name, false, help)
	default:
		cmd.Flags().String(name, "", help)
	}
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

// flagUsages fits the flags' help into 80 columns.
func flagUsages(flags *pflag.FlagSet) string {
	return strings.ReplaceAll(flags.FlagUsagesWrapped(80), "stringArray", "list       ")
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
