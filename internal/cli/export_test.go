package cli

import (
	"regexp"
	"testing"

	"mayfly/internal/cli/jsonout"
)

func TestExportFormats(t *testing.T) {
	home := newHome(t)
	grant := home.succeed("grant pretend --label Chess --yes")
	export := decode[jsonout.Export](home.succeed("export Chess --json"))
	if len(export.Secret) != 64 || export.Env["KEY"] != export.Secret || export.Label != "Chess" {
		t.Fatalf("the export is %+v", export)
	}

	home.succeed("export Chess --format raw").wantStdout(`\A` + export.Secret + `\n\z`)
	home.succeed("export Chess").wantStdout(`\Aexport KEY='` + export.Secret + `'\n\z`)
	grant.wantNowhere(export.Secret)
	home.succeed("show Chess --json").wantNowhere(export.Secret)

	home.succeed("revoke Chess --yes")
	home.succeed("export Chess").wantStderr("Warning: Chess .* was revoked")
}

func TestImportBringsAForgottenSecretBack(t *testing.T) {
	home := newHome(t)
	home.succeed("grant pretend --label Chess --yes")
	exported := home.succeed("export Chess").stdout.String()

	home.succeed("forget Chess --yes").wantStderr("Still live")
	home.run("export Chess").wantStatus(exitFailed)
	home.wantLiveKeys(1)

	home.command("import --key-file", home.writeFile("session.env", exported)).run().
		wantStatus(exitOK).
		wantStdout("Imported Chess").
		wantStderr("file still holds the secret")
	home.succeed("export Chess").wantStdout(regexp.QuoteMeta(exported))
}
