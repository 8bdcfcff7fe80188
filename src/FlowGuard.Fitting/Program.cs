using FlowGuard.Fitting;

return new FitCommand().Parse(args).Invoke();
