package advice

import (
	"errors"
	"fmt"
	"slices"
	"testing"
)

func TestStepsReadAsTheyAreTyped(t *testing.T) {
	for want, step := range map[string]Step{
		"run 'mayfly resend ab12'":                          Run(Resend, "ab12"),
		"run 'mayfly cancel ab12 --force'":                  Run(ForceCancel, "ab12"),
		"run 'mayfly revoke ab12 --permission add-pieces'":  Run(RevokePermissions, "ab12", "--permission", "add-pieces"),
		"run 'mayfly account edit storage --key-file FILE'": Run(AttachOwnerKey, "storage"),
		"change --url with 'mayfly account edit NAME'":      ChangeSetting("url"),
		"--ttl":            Flag("ttl"),
		"--allow usdc=100": FlagWith("allow", "usdc=100"),
		"":                 {},
	} {
		if got := step.String(); got != want {
			t.Errorf("%+v reads %q, want %q", step, got, want)
		}
	}
}

func TestStepsSurviveWrappingAndJoining(t *testing.T) {
	cause := errors.New("no reply")
	resend := Run(Resend, "ab12")
	first := Errorf("%w; to try again, %s", cause, resend)
	second := Errorf("give a longer %s", Flag("ttl"))
	err := fmt.Errorf("cannot grant: %w", errors.Join(first, second))

	if got, want := Of(err), (Steps{resend, Flag("ttl")}); !slices.Equal(got, want) {
		t.Errorf("the steps are %v, want %v", got, want)
	}
	if !errors.Is(err, cause) {
		t.Error("the cause was lost")
	}
}

func TestRenderRewordsOnlyRecordedSteps(t *testing.T) {
	var steps Steps
	message := steps.Sprintf("leave %s empty, or give %s; the label is \"run 'mayfly list'\"", Flag("allow"), FlagWith("allow", "usdc=1"))
	got := steps.Render(message, func(step Step) string { return "[" + step.Field + ":" + step.Value + "]" })

	const want = "leave [allow:] empty, or give [allow:usdc=1]; the label is \"run 'mayfly list'\""
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestOnlyStepsThatLackAnAccountGetOne(t *testing.T) {
	message := Sprintf("%s, %s, or %s", ChangeSetting("url"), Run(Unfreeze, "other"), Run(List)).ForAccount("mine")

	const want = "change --url with 'mayfly account edit mine', run 'mayfly account unfreeze other', or run 'mayfly list'"
	if message.Text != want {
		t.Errorf("got  %s\nwant %s", message.Text, want)
	}
	if rest := message.Steps.Render(message.Text, func(Step) string { return "" }); rest != ", , or " {
		t.Errorf("the message no longer carries all its steps: %q is left", rest)
	}
}

func TestCopiesOfStepsAreIndependent(t *testing.T) {
	original := append(make(Steps, 0, 4), Run(List))
	first, second := original, original
	first.Add(Run(Doctor))
	second.Add(Run(History))
	if first[1] != Run(Doctor) {
		t.Errorf("adding to one copy changed another: %v", first)
	}
}
