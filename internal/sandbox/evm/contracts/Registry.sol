// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// The sandbox's registry. It has the ABI of Filecoin's SessionKeyRegistry and,
/// like that contract, validates nothing.
contract Registry {
    event AuthorizationsUpdated(
        address indexed identity, address signer, uint256 expiry, bytes32[] permissions, string origin
    );

    mapping(bytes32 grant => uint256 expiry) private deadlines;

    function authorizationExpiry(address user, address signer, bytes32 permission) external view returns (uint256) {
        return deadlines[grant(user, signer, permission)];
    }

    function login(address signer, uint256 expiry, bytes32[] calldata permissions, string calldata origin) public {
        emit AuthorizationsUpdated(msg.sender, signer, expiry, permissions, origin);
        for (uint256 left = permissions.length; left > 0; left--) {
            deadlines[grant(msg.sender, signer, permissions[left - 1])] = expiry;
        }
    }

    function loginAndFund(address payable signer, uint256 expiry, bytes32[] calldata permissions, string calldata origin)
        external
        payable
    {
        require(signer.send(msg.value));
        login(signer, expiry, permissions, origin);
    }

    function revoke(address signer, bytes32[] calldata permissions, string calldata origin) external {
        login(signer, 0, permissions, origin);
    }

    function grant(address user, address signer, bytes32 permission) private pure returns (bytes32) {
        return keccak256(abi.encode(user, signer, permission));
    }
}
