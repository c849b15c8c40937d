package suisim

import (
	"errors"
	"fmt"
)

// validate makes the checks that reject a transaction before it runs, at no cost.
func (w *snapshot) validate(t *transaction, chainID string) error {
	if err := validateLimits(t); err != nil {
		return err
	}
	if err := w.validateExpiration(t, chainID); err != nil {
		return err
	}
	used := map[address]bool{}
	if err := w.validateGasCoins(t, used); err != nil {
		return err
	}
	return w.validateInputs(t, used)
}

func validateLimits(t *transaction) error {
	switch {
	case len(t.commands) == 0 || len(t.commands) > maxCommands || len(t.payment) > maxGasCoins:
		return errors.New("size limit exceeded, or no commands")
	case t.price < gasPrice || t.price > maxBudget:
		return fmt.Errorf("gas price %d under reference gas price (RGP) %d, or too high", t.price, gasPrice)
	case t.budget < minGasUnits*t.price || t.budget > maxBudget:
		return fmt.Errorf("gas budget %d is outside %d to %d", t.budget, minGasUnits*t.price, uint64(maxBudget))
	}
	return nil
}

func (w *snapshot) validateExpiration(t *transaction, chainID string) error {
	tooLate := t.lastEpoch != nil && w.epoch > *t.lastEpoch
	tooEarly := t.firstEpoch != nil && w.epoch < *t.firstEpoch
	atMostTwoEpochs := t.firstEpoch != nil && t.lastEpoch != nil && *t.lastEpoch <= *t.firstEpoch+1
	switch {
	case tooLate || tooEarly:
		return errors.New("transaction expired")
	case t.chain != "" && t.chain != chainID:
		return errors.New("transaction chain ID does not match the network's")
	case len(t.payment) == 0 && !atMostTwoEpochs:
		return errors.New("address balance gas payments require a ValidDuring expiration of at most two epochs")
	}
	return nil
}

// validateGasCoins checks that the gas coins, if any, are the payer's and cover the budget.
func (w *snapshot) validateGasCoins(t *transaction, used map[address]bool) error {
	var total uint64
	for _, ref := range t.payment {
		if err := w.validateObject(input{kind: ownedInput, reference: ref}, t.payer, used); err != nil {
			return err
		}
		total += uint64(w.objects[ref.id].value.(coin).Balance) // Every owned object here is a coin.
	}
	if len(t.payment) > 0 && total < t.budget {
		return fmt.Errorf("balance of gas object %d is lower than the needed amount: %d", total, t.budget)
	}
	return nil
}

// validateInputs checks the input objects, and that the address balances cover the
// withdrawals and any gas that they pay for.
func (w *snapshot) validateInputs(t *transaction, used map[address]bool) error {
	reserved := map[address]uint64{}
	if len(t.payment) == 0 {
		reserved[t.payer] = t.budget
	}
	for _, in := range t.inputs {
		if in.kind == withdrawalInput {
			if in.amount == 0 || in.amount > w.balances[t.sender] {
				return errors.New("invalid withdraw reservation: it is zero or above the address balance")
			}
			reserved[t.sender] += in.amount
		} else if in.kind != pureInput {
			if err := w.validateObject(in, t.sender, used); err != nil {
				return err
			}
		}
	}
	for holder, amount := range reserved {
		if amount > w.balances[holder] {
			return fmt.Errorf("invalid withdraw reservation: available amount %d is less than requested %d", w.balances[holder], amount)
		}
	}
	return nil
}

// validateObject checks one object input, and adds it to used.
func (w *snapshot) validateObject(in input, owner address, used map[address]bool) error {
	o, exists := w.objects[in.id]
	switch {
	case used[in.id]:
		return fmt.Errorf("object %s appears more than once", in.id)
	case in.kind == ownedInput && (!exists || o.version != in.version):
		return fmt.Errorf("object ID %s version %d is unavailable for consumption, current version: %d", in.id, in.version, o.version)
	case in.kind == ownedInput && (!o.ownedBy(owner) || o.digest() != in.digest):
		return fmt.Errorf("object %s is not owned by %s, or has another digest", in.id, owner)
	case in.kind == sharedInput && (o.sharedAt == 0 || o.sharedAt != in.version):
		return fmt.Errorf("could not find the shared object %s at initial version %d", in.id, in.version)
	case in.id == clockID && in.mutable:
		return errors.New("immutable parameter expected for the Clock")
	}
	used[in.id] = true
	return nil
}
