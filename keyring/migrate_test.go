package keyring

import (
	"errors"
	"testing"
)

func TestMigrateCommitsBetweenCopyAndRemoval(t *testing.T) {
	from, to := fileRing(t.TempDir(), "a"), (&faultyVault{}).ring(keychain)
	all, bystander := oneOfEach(), must(Generate(P256))
	put(t, from, append(all, bystander)...)
	commits := 0
	err := Migrate(t.Context(), from, to, namesOf(all), func() error {
		commits++
		wantHeld(t, from, append(all, bystander)...)
		wantHeld(t, to, all...)
		return nil
	})
	if err != nil || commits != 1 {
		t.Fatalf("%v after %d commits", err, commits)
	}
	wantHeld(t, from, bystander)

	if err := Migrate(t.Context(), from, to, namesOf(all), func() error { return nil }); err != nil {
		t.Fatalf("a second run: %v", err)
	}
	wantHeld(t, to, all...)
}

func TestAFailedMigrationLosesNothing(t *testing.T) {
	all, dir := oneOfEach(), t.TempDir()
	from := fileRing(dir, "a")
	put(t, from, all...)
	never := func() error {
		t.Error("committed")
		return nil
	}
	for name, c := range map[string]struct {
		to     *Ring
		names  []string
		commit func() error
		want   string
	}{
		"writes are dropped":       {(&faultyVault{dropsWrites: true}).ring(keychain), namesOf(all), never, "could not be read back"},
		"nothing to copy, no ring": {(&faultyVault{dropsWrites: true}).ring(keychain), nil, never, "could not be read back"},
		"one is missing":           {(&faultyVault{}).ring(keychain), append(namesOf(all), must(Generate(P256)).Name()), never, "not there"},
		"commit fails":             {(&faultyVault{}).ring(keychain), namesOf(all), func() error { return errors.New("disk full") }, "disk full; everything is still in the file keyring"},
		"same folder":              {fileRing(dir+"/.", "a"), namesOf(all), never, "already in"},
	} {
		t.Run(name, func(t *testing.T) {
			wantError(t, Migrate(t.Context(), from, c.to, c.names, c.commit), c.want)
			wantHeld(t, from, all...)
		})
	}
}

func TestMigrateReportsCopiesLeftBehind(t *testing.T) {
	from, to, all := (&faultyVault{keepsItems: true}).ring(keychain), fileRing(t.TempDir(), "a"), oneOfEach()
	put(t, from, all...)
	wantError(t, Migrate(t.Context(), from, to, namesOf(all), func() error { return nil }), "file keyring is now in use", "remain in the keychain")
	wantHeld(t, to, all...)
}

func TestMigrateBetweenTwoNamesForOneService(t *testing.T) {
	q, all := &faultyVault{}, oneOfEach()
	from, to := q.ring(keychain), q.ring(wincred)
	put(t, from, all...)
	if err := Migrate(t.Context(), from, to, namesOf(all), func() error { return nil }); err != nil {
		t.Fatal(err)
	}
	wantHeld(t, to, all...)
}
