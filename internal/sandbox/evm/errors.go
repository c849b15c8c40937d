package evm

import (
	"errors"
	"strings"
)

// The JSON-RPC error codes that Lotus uses.
const (
	codeGeneric       = 1
	codeReverted      = 3
	codeNullRound     = 12
	codeLimitExceeded = -32005
)

// lotusError is an error with a JSON-RPC code.
type lotusError struct {
	code    int
	message string
}

func (e lotusError) Error() string  { return e.message }
func (e lotusError) ErrorCode() int { return e.code }

// forestWording maps a phrase in one of Lotus's errors to the error that Forest gives.
var forestWording = map[string]string{
	"actor not found":      "Actor not found",
	"nonce already exists": "Message with sequence already in mempool",
	"nonce too low":        "Message sequence too low",
	"replace by fee":       "gas price is lower than min gas price",
}

// inNodeWording rewords one of Lotus's errors if the chain imitates Forest.
func (c *chain) inNodeWording(err error) error {
	if err == nil || !c.options.Forest {
		return err
	}
	for lotusPhrase, forestMessage := range forestWording {
		if strings.Contains(err.Error(), lotusPhrase) {
			return errors.New(forestMessage)
		}
	}
	return err
}
