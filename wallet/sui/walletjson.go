package sui

// walletTransaction is the Sui SDK's JSON form of a transaction, version 2, which is
// what a browser wallet accepts. Every field is set, so that the wallet has nothing to
// choose and must arrive at the bytes that were reviewed.
type walletTransaction struct {
	Version    int              `json:"version"`
	Sender     Address          `json:"sender"`
	GasData    walletGas        `json:"gasData"`
	Expiration walletExpiration `json:"expiration"`
	Inputs     []walletInput    `json:"inputs"`
	Commands   []walletCommand  `json:"commands"`
}

type walletGas struct {
	Budget  uint64      `json:"budget,string"`
	Price   uint64      `json:"price,string"`
	Owner   Address     `json:"owner"`
	Payment []walletRef `json:"payment"`
}

type walletExpiration struct {
	Epoch       *uint64      `json:",omitempty"`
	ValidDuring *validDuring `json:",omitempty"`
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

// walletInput is an enum: exactly one field is set. So are walletExpiration,
// walletCommand and walletArgument.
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
	switch a.kind {
	case argInput:
		return walletArgument{Input: new(a.index)}
	case argResult:
		return walletArgument{Result: new(a.index)}
	case argNestedResult:
		return walletArgument{NestedResult: []int{a.index, a.nestedIndex}}
	default:
		return walletArgument{GasCoin: true}
	}
}

func walletArguments(args ...argument) []walletArgument {
	list := []walletArgument{}
	for _, a := range args {
		list = append(list, a.forWallet())
	}
	return list
}

// forWallet returns the transaction in the form that a browser wallet signs.
func (t *transaction) forWallet() walletTransaction {
	payment := []walletRef{}
	for _, coin := range t.gas.coins {
		payment = append(payment, walletRef(coin))
	}
	inputs := []walletInput{}
	for _, in := range t.inputs {
		in.forWallet.Object.SharedObject.Mutable = in.mutable
		inputs = append(inputs, in.forWallet)
	}
	var commands []walletCommand
	for _, command := range t.commands {
		commands = append(commands, command.forWallet)
	}
	return walletTransaction{
		Version: 2,
		Sender:  t.sender,
		GasData: walletGas{
			Budget:  uint64(t.gas.budget),
			Price:   uint64(t.gas.price),
			Owner:   t.sender,
			Payment: payment,
		},
		Expiration: t.gas.walletExpiration(),
		Inputs:     inputs,
		Commands:   commands,
	}
}

func (g gasData) walletExpiration() walletExpiration {
	if g.usesCoins() {
		return walletExpiration{Epoch: new(g.lastEpoch())}
	}
	return walletExpiration{
		ValidDuring: &validDuring{MinEpoch: g.epoch, MaxEpoch: g.lastEpoch(), Chain: g.chainID, Nonce: g.nonce},
	}
}
