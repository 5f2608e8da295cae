client = AsktellClient();

study.budget = 60;
study.seed = 1;
study.variables.x = struct('low', -5, 'high', 5, 'size', 2);
study.objectives.f = 'minimize';
client.create('bowl-matlab', study);

while ~client.done
    for trial = client.ask(4)
        outputs.f = sum((trial.params.x - [1; 2]).^2);
        client.tell(trial.id, outputs);
    end
end

best = client.best();
fprintf('best x: %.1f %.1f\n', best.params.x);
client.close();
