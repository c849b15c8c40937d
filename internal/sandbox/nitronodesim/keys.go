package nitronodesim

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
)

const (
	maxIDs   = 10
	pageSize = 10
)

var (
	applicationID = regexp.MustCompile(`^[a-z0-9_-]{1,66}$`)
	appSessionID  = regexp.MustCompile(`^0x[0-9a-f]{64}$`)
)

func (s *Service) active(r record) bool { return time.Unix(r.ExpiresAt, 0).After(s.now()) }

// submit serves submit_session_key_state.
func (s *Service) submit(kind recordKind, payload json.RawMessage) error {
	var params struct{ State record }
	if json.Unmarshal(payload, &params) != nil {
		return errParams
	}
	r := params.State
	r.kind = kind
	r.User = strings.ToLower(r.User)
	r.Key = strings.ToLower(r.Key)
	err := s.checkFields(r)
	if err == nil {
		err = s.checkSignatures(r)
	}
	if err == nil {
		err = s.store(r)
	}
	if err != nil {
		return fmt.Errorf("invalid_session_key_state: %w", err)
	}
	return nil
}

func (s *Service) checkFields(r record) error {
	switch {
	case !common.IsHexAddress(r.User):
		return errors.New("invalid user_address")
	case !common.IsHexAddress(r.Key):
		return errors.New("invalid session_key")
	case r.User == r.Key:
		return errors.New("session_key must differ from user_address")
	case r.Version == 0:
		return errors.New("version must be greater than 0")
	case s.options.Release == V12 && !s.active(r):
		return errors.New("expires_at must be in the future")
	case r.ExpiresAt < 0:
		return errors.New("expires_at must be non-negative")
	}
	if r.kind == appKind {
		return checkIDs(r)
	}
	return s.checkAssets(r)
}

func (s *Service) checkAssets(r record) error {
	switch {
	case len(r.Assets) > maxIDs:
		return fmt.Errorf("assets array exceeds maximum length of %d", maxIDs)
	case len(r.Assets) == 0 && s.active(r) && s.options.Release != V12:
		return errors.New("assets must be non-empty unless expires_at is in the past")
	}
	for i, symbol := range r.Assets {
		switch {
		case symbol != strings.ToLower(symbol):
			return fmt.Errorf("non-canonical asset '%s', expected '%s'", symbol, strings.ToLower(symbol))
		case slices.Contains(r.Assets[:i], symbol):
			return fmt.Errorf("duplicate asset '%s'", symbol)
		case !slices.ContainsFunc(assets, func(a asset) bool { return a.Symbol == symbol }):
			return fmt.Errorf("unsupported asset '%s'", symbol)
		}
	}
	return nil
}

func checkIDs(r record) error {
	switch {
	case len(r.AppSessions) > maxIDs:
		return fmt.Errorf("app_session_ids array exceeds maximum length of %d", maxIDs)
	case len(r.Apps) > maxIDs:
		return fmt.Errorf("application_ids array exceeds maximum length of %d", maxIDs)
	}
	for _, id := range r.Apps {
		if !applicationID.MatchString(id) {
			return errors.New("application_ids must contain only lowercase letters, digits, dashes, and underscores (max 66 chars), got: " + id)
		}
	}
	for _, id := range r.AppSessions {
		if !appSessionID.MatchString(id) {
			return errors.New("app_session_ids must be 0x-prefixed 32-byte lowercase hex hashes, got: " + id)
		}
	}
	return nil
}

// needsKeySig reports whether the key must sign r too. From v1.4 it need not sign a revocation.
func (s *Service) needsKeySig(r record) bool {
	return s.options.Release == V13 || (s.options.Release == V14 && s.active(r))
}

func (s *Service) checkSignatures(r record) error {
	user := r.signer(r.UserSig, s.options.Release)
	switch {
	case r.UserSig == "":
		return errors.New("user_sig is required")
	case s.needsKeySig(r) && r.KeySig == "":
		return errors.New("session_key_sig is required")
	case s.options.Release == V14 && !s.active(r) && r.Version == 1:
		return errors.New("cannot revoke a session key with no prior delegation")
	case user != common.HexToAddress(r.User) && r.kind == channelKind:
		return fmt.Errorf("invalid signature: recovered address %s does not match wallet %s", user, r.User)
	case user != common.HexToAddress(r.User):
		return errors.New("user_sig does not match user_address")
	case s.needsKeySig(r) && r.signer(r.KeySig, s.options.Release) != common.HexToAddress(r.Key):
		return errors.New("session_key_sig does not match session_key")
	}
	return nil
}

// store replaces the last version of a key and kind with r, if r directly follows it.
func (s *Service) store(r record) error {
	sameKeyAndKind := func(other record) bool { return other.Key == r.Key && other.kind == r.kind }
	last := record{User: r.User}
	activeCount := 0
	for _, other := range s.records {
		if sameKeyAndKind(other) {
			last = other
		}
		if other.User == r.User && s.active(other) {
			activeCount++
		}
	}
	switch {
	case last.User != r.User:
		return errors.New("session_key not allowed")
	case s.active(r) && !s.active(last) && activeCount >= s.options.MaxKeys:
		return fmt.Errorf("user has reached the session key limit of %d", s.options.MaxKeys)
	case r.Version != last.Version+1:
		return fmt.Errorf("expected version %d, got %d", last.Version+1, r.Version)
	}
	if !s.needsKeySig(r) {
		r.KeySig = ""
	}
	// The real node keeps each list as a set, and loses the signed order.
	set := func(list []string) []string { return append([]string{}, slices.Sorted(slices.Values(list))...) }
	if r.kind == channelKind {
		r.Assets = set(r.Assets)
		r.Apps = nil
		r.AppSessions = nil
	} else {
		r.Assets = nil
		r.Apps = set(r.Apps)
		r.AppSessions = set(r.AppSessions)
	}
	s.records = append(slices.DeleteFunc(s.records, sameKeyAndKind), r)
	return nil
}

type pageMetadata struct {
	Page      int `json:"page"`
	PerPage   int `json:"per_page"`
	Total     int `json:"total_count"`
	PageCount int `json:"page_count"`
}

// list serves get_last_key_states, most recently changed first. A v1.2 node does not
// paginate, and includes expired states.
func (s *Service) list(kind recordKind, payload json.RawMessage) (any, error) {
	var params struct {
		User       string `json:"user_address"`
		Key        string `json:"session_key"`
		Inactive   bool   `json:"include_inactive"`
		Pagination struct {
			Offset, Limit uint32
			Sort          string
		}
	}
	switch {
	case json.Unmarshal(payload, &params) != nil:
		return nil, errParams
	case params.User == "":
		return nil, errors.New("user_address is required")
	case params.Pagination.Sort != "":
		return nil, errors.New("invalid_pagination: sort is not supported by get_last_key_states")
	}
	reply := struct {
		Metadata *pageMetadata `json:"metadata,omitempty"`
		States   []record      `json:"states"`
	}{States: []record{}}
	for _, r := range slices.Backward(s.records) {
		keyMatches := params.Key == "" || strings.EqualFold(r.Key, params.Key)
		isShown := s.active(r) || params.Inactive || s.options.Release == V12
		if r.kind == kind && strings.EqualFold(r.User, params.User) && keyMatches && isShown {
			reply.States = append(reply.States, r)
		}
	}
	if s.options.Release != V12 {
		total := len(reply.States)
		offset := int(params.Pagination.Offset)
		limit := int(min(cmp.Or(params.Pagination.Limit, pageSize), pageSize))
		reply.States = reply.States[min(offset, total):min(offset+limit, total)]
		reply.Metadata = &pageMetadata{Page: offset/limit + 1, PerPage: limit, Total: total, PageCount: (total + limit - 1) / limit}
	}
	return reply, nil
}
