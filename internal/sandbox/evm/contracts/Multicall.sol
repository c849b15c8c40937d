// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// Answers Multicall3's aggregate3, which is all that Mayfly and viem ask of it.
contract Multicall {
    struct Question {
        address to;
        bool mayFail;
        bytes input;
    }

    struct Answer {
        bool ok;
        bytes output;
    }

    function aggregate3(Question[] calldata questions) external payable returns (Answer[] memory answers) {
        answers = new Answer[](questions.length);
        for (uint256 n; n < answers.length; n++) {
            Question calldata question = questions[n];
            Answer memory answer = answers[n];
            (answer.ok, answer.output) = question.to.call(question.input);
            if (!answer.ok && !question.mayFail) revert("Multicall3: call failed");
        }
    }
}
