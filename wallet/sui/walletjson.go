package sui

// The Sui SDK's JSON form of a transaction, version 2, which is what wallets
// take from a page. Every member is set, so that none is left for them to choose.

type walletTransaction struct {
	Version int     `json:"version"`
	Sender  Address `json:"sender"`
	GasData struct {
		Budget  uint64      `json:"budget,string"`
		Price   uint64      `json:"price,string"`
		Owner   Address     `json:"owner"`
		Payment []walletRef `json:"payment"`
	} `json:"gasData"`
	Expiration struct {
		Epoch       *uint64      `json:",omitempty"`
		ValidDuring *validDuring `json:",omitempty"`
	} `json:"expiration"`
	Inputs   []walletInput   `json:"inputs"`
	Commands []walletCommand `json:"commands"`
}

type validDuring struct {
	MinEpoch     uint64  `json:"minEpoch,string"`
	MaxEpoch     uint64  `json:"maxEpoch,string"`
	MinTimestamp *string `json:"minTimestamp"`
	MaxTimestamp *string `json:"maxTimestamp"`
	Chain        string  `json:"chain"`
	Nonce        uint32  `json:"nonce"`
}

type walletRef struct {
	ID      Address `json:"objectId"`
	Version uint64  `json:"version,string"`
	Digest  string  `json:"digest"`
}

// walletInput has one member set, as walletCommand and walletArgument have.
type walletInput struct {
	Pure struct {
		Base64 string `json:"bytes"`
	} `json:",omitzero"`
	Object struct {
		SharedObject struct {
			ID      Address `json:"objectId"`
			Since   uint64  `json:"initialSharedVersion,string"`
			Mutable bool    `json:"mutable"`
		} `json:",omitzero"`
		ImmOrOwnedObject walletRef `json:",omitzero"`
	} `json:",omitzero"`
	FundsWithdrawal struct {
		Reservation struct {
			MaxAmountU64 uint64 `json:",string"`
		} `json:"reservation"`
		TypeArg      struct{ Balance string } `json:"typeArg"`
		WithdrawFrom struct{ Sender bool }    `json:"withdrawFrom"`
	} `json:",omitzero"`
}

type walletCommand struct {
	MoveCall        *walletCall     `json:",omitempty"`
	SplitCoins      *walletSplit    `json:",omitempty"`
	TransferObjects *walletTransfer `json:",omitempty"`
}

type walletCall struct {
	Package       Address          `json:"package"`
	Module        string           `json:"module"`
	Function      string           `json:"function"`
	TypeArguments []string         `json:"typeArguments"`
	Arguments     []walletArgument `json:"arguments"`
}

type walletSplit struct {
	Coin    walletArgument   `json:"coin"`
	Amounts []walletArgument `json:"amounts"`
}

type walletTransfer struct {
	Objects []walletArgument `json:"objects"`
	Address walletArgument   `json:"address"`
}

type walletArgument struct {
	GasCoin       bool  `json:",omitempty"`
	Input, Result *int  `json:",omitempty"`
	NestedResult  []int `json:",omitempty"`
}

func (a argument) forWallet() walletArgument {
	index := func(at int) int { return int(a[at]) | int(a[at+1])<<8 }
	switch a[0] {
	case tagInput:
		return walletArgument{Input: new(index(1))}
	case tagResult:
		return walletArgument{Result: new(index(1))}
	case tagNestedResult:
		return walletArgument{NestedResult: []int{index(1), index(3)}}
	}
	return walletArgument{GasCoin: true}
}

func walletArguments(args ...argument) []walletArgument {
	list := []walletArgument{}
	for _, a := range args {
		list = append(list, a.forWallet())
	}
	return list
}

func (t *transaction) forWallet() walletTransaction {
	out := walletTransaction{Version: 2, Sender: t.sender, Inputs: []walletInput{}, Commands: t.spelt}
	gas := &out.GasData
	gas.Budget, gas.Price, gas.Owner, gas.Payment = uint64(t.gas.budget), uint64(t.gas.price), t.sender, []walletRef{}
	for _, coin := range t.gas.coins {
		gas.Payment = append(gas.Payment, walletRef(coin))
	}
	if len(t.gas.coins) > 0 {
		out.Expiration.Epoch = new(t.gas.lastEpoch())
	} else {
		out.Expiration.ValidDuring = &validDuring{MinEpoch: t.gas.epoch, MaxEpoch: t.gas.lastEpoch(), Chain: t.gas.chain, Nonce: t.gas.nonce}
	}
	for _, in := range t.inputs {
		in.spelt.Object.SharedObject.Mutable = in.mutable
		out.Inputs = append(out.Inputs, in.spelt)
	}
	return out
}
