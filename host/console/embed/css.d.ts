/** The build of embed.js takes a style sheet as its text. */
declare module '*.css' {
  const text: string;
  export default text;
}
