import js from "@eslint/js";
import globals from "globals";

const markup = "Names and messages are text: build nodes with h().";
const bundled = "The HTML report joins the modules line by line: see bundle in static.go.";

export default [
  js.configs.recommended,
  {
    files: ["static/*.js"],
    languageOptions: { ecmaVersion: 2022, globals: globals.browser },
    rules: {
      "eqeqeq": ["error", "smart"],
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-new-func": "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML", "write"].map((property) => ({ property, message: markup })),
      ],
      "no-restricted-syntax": [
        "error",
        ...[
          "ImportDefaultSpecifier", "ImportNamespaceSpecifier", "ImportExpression", "ExportDefaultDeclaration",
          "ExportAllDeclaration", "ExportSpecifier", "ExportNamedDeclaration > VariableDeclaration[kind!='const']",
        ].map((selector) => ({ selector, message: bundled })),
      ],
    },
  },
];
