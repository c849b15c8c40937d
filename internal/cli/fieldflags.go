package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"mayfly/session"
)

// fieldFlags are flags that are made from the protocols' own fields: the terms of a
// grant, or the settings of an account. Fields of the same name share one flag, and the
// Manager refuses a value that the account's protocol has no field for.
type fieldFlags struct {
	flags []*pflag.Flag
}

// protocolField is a field together with the name of the protocol that has it.
type protocolField struct {
	session.Field
	protocol string
}

// commonTermHelp describes the terms that several protocols have, each with its own help.
var commonTermHelp = map[string]string{
	session.TermTTL:        "how long the key lasts: a `duration` such as 90m or 7d, or a date (default 1h; Turnkey 15m); a MemWal key never expires, so there it sets a reminder",
	session.TermLabel:      "a `name` for the key",
	session.TermPermission: "a `permission`, preset or asset that the key may use; repeat for several",
	session.TermAllow:      "a cap on the key's transfers, as `asset=amount`; it does not limit its other powers; repeat for several assets",
	session.TermApp:        "the `name` of the application or dapp that the key is for",
	session.TermFund:       "send the key this `amount` of the chain's coin for gas",
	session.TermKey:        "authorise the existing key with this `address` instead of creating one",
}

// addTermFlags adds a flag for each term of a grant.
func addTermFlags(cmd *cobra.Command, protocols []session.Protocol) fieldFlags {
	return addFieldFlags(cmd, protocols, func(p session.Protocol) []session.Field { return p.Terms })
}

// addSettingFlags adds a flag for each setting of an account.
func addSettingFlags(cmd *cobra.Command, protocols []session.Protocol) fieldFlags {
	return addFieldFlags(cmd, protocols, func(p session.Protocol) []session.Field { return p.Settings })
}

func addFieldFlags(cmd *cobra.Command, protocols []session.Protocol, fieldsOf func(session.Protocol) []session.Field) fieldFlags {
	var names []string
	acceptedByName := map[string][]protocolField{}
	for _, protocol := range protocols {
		for _, field := range fieldsOf(protocol) {
			if !slices.Contains(names, field.Name) {
				names = append(names, field.Name)
			}
			// A refused field needs a flag too, so that the Manager can say why it is refused.
			if field.Refused == "" {
				accepted := protocolField{Field: field, protocol: protocol.Name}
				acceptedByName[field.Name] = append(acceptedByName[field.Name], accepted)
			}
		}
	}

	var added fieldFlags
	for _, name := range names {
		addFieldFlag(cmd, name, acceptedByName[name])
		added.flags = append(added.flags, cmd.Flags().Lookup(name))
	}
	return added
}

// addFieldFlag adds the one flag that serves all the fields of one name.
func addFieldFlag(cmd *cobra.Command, name string, fields []protocolField) {
	help := cmp.Or(commonTermHelp[name], helpByProtocol(fields))
	switch flagKind(fields) {
	case session.FieldList:
		cmd.Flags().StringArray(name, nil, help)
	case session.FieldToggle:
		cmd.Flags().Bool(name, false, help)
	default:
		cmd.Flags().String(name, "", help)
	}

	var choices []string
	for _, field := range fields {
		choices = append(choices, field.choiceValues()...)
	}
	completeFlag(cmd, name, fixedChoices(choices))
}

// flagKind says whether a flag repeats (FieldList), takes no value (FieldToggle) or takes one.
func flagKind(fields []protocolField) session.FieldKind {
	kind := session.FieldText
	for _, field := range fields {
		if field.Kind == session.FieldList || field.Kind == session.FieldToggle {
			kind = field.Kind
		}
	}
	return kind
}

// helpByProtocol gives a line of help for each protocol. Protocols that have the same
// help share a line, as in "dubhe, memwal: requests a second".
func helpByProtocol(fields []protocolField) string {
	var helps []string
	protocolsByHelp := map[string][]string{}
	for _, field := range fields {
		help := field.helpWithChoices()
		if !slices.Contains(helps, help) {
			helps = append(helps, help)
		}
		protocolsByHelp[help] = append(protocolsByHelp[help], field.protocol)
	}

	var lines []string
	for _, help := range helps {
		lines = append(lines, strings.Join(protocolsByHelp[help], ", ")+": "+help)
	}
	return strings.Join(lines, "\n")
}

func (f protocolField) helpWithChoices() string {
	if f.Kind != session.FieldChoice {
		return f.Help
	}
	return fmt.Sprintf("%s (%s)", f.Help, strings.Join(f.choiceValues(), ", "))
}

func (f protocolField) choiceValues() []string {
	var values []string
	for _, choice := range f.Choices {
		values = append(values, choice.Value)
	}
	return values
}

// values returns the flags that were given, as they would be typed into a form. A
// toggle that is off counts as not given.
func (f fieldFlags) values() session.Values {
	values := session.Values{}
	for _, flag := range f.flags {
		isToggledOff := isBoolFlag(flag) && flag.Value.String() == "false"
		if !flag.Changed || isToggledOff {
			continue
		}
		if list, isList := flag.Value.(pflag.SliceValue); isList {
			values[flag.Name] = strings.Join(list.GetSlice(), " ")
		} else {
			values[flag.Name] = flag.Value.String()
		}
	}
	return values
}
